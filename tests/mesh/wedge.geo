// A quarter of a ring, of triangles, whose straight sides are periodic by a turn. `prisms` and `tetrahedra` extrude it.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {5, 4}; Circle(4) = {2, 1, 5};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2; Transfinite Curve{2, 4} = 3;
Mesh.MeshSizeMin = 2;
If (Exists(prisms))
  Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }
  Physical Volume(1) = {1};
ElseIf (Exists(tetrahedra))
  Extrude {0, 0, 1} { Surface{1}; Layers{1}; }
  Physical Volume(1) = {1};
Else
  Periodic Curve{3} = {1} Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 2};
  Physical Curve("Inner Wall") = {4}; Physical Curve(7) = {2};
  Physical Curve("first") = {1}; Physical Curve("last") = {3};
  Physical Surface(1) = {1};
EndIf
