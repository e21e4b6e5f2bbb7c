// A sixth of a ring of radii 1 and 2. Its surfaces are transfinite, so Gmsh lists no pairs of nodes for them.
// gmsh -3 -order 2 sector.geo, with -format msh22 for sector_22.msh. The other two have -bin, and sector_41_bare.msh
// lacks the physical surfaces.
SetFactory("OpenCASCADE");
Rectangle(1) = {1, 0, 0, 1, 1};
Extrude {{0, 1, 0}, {0, 0, 0}, Pi / 3} {Surface{1};}
Transfinite Curve{:} = 3;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{1};
Periodic Surface{6} = {1} Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 3};
Physical Volume("fluid") = {1};
Physical Surface("first") = {1};
Physical Surface("last") = {6};
