// Periodic along every axis, with no groups. brick_41_parts.msh has it in two partitions, and
// brick_22_piece.msh is the first of those alone, from `gmsh -3 -part 2 -part_split -format msh22`.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 2, 3};
Transfinite Curve{:} = 4;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{1};
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{4} = {3} Translate{0, 2, 0};
Periodic Surface{6} = {5} Translate{0, 0, 3};
