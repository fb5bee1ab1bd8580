// NAFEMS LE10: a quarter of a thick elliptic plate, in metres, as 12 x 24 x 8 hexes.
Point(1) = {0, 0, -0.3}; Point(2) = {2, 0, -0.3}; Point(3) = {3.25, 0, -0.3};
Point(4) = {0, 2.75, -0.3}; Point(5) = {0, 1, -0.3};
Line(1) = {2, 3}; Ellipse(2) = {3, 1, 3, 4}; Line(3) = {4, 5}; Ellipse(4) = {5, 1, 2, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 13; Transfinite Curve{2, 4} = 25;
Transfinite Surface{1}; Recombine Surface{1};
lower[] = Extrude{0, 0, 0.3}{ Surface{1}; Layers{4}; Recombine; };
upper[] = Extrude{0, 0, 0.3}{ Surface{lower[0]}; Layers{4}; Recombine; };
rim[] = Boundary{ Surface{lower[0]}; };
Physical Volume("steel") = {lower[1], upper[1]};
Physical Surface("outer") = {lower[3], upper[3]};
Physical Curve("middle") = {Abs(rim[1])};
