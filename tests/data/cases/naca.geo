// NACA 0012 with a closed trailing edge, in a circle of radius 20.
For k In {0 : 79}
  x = (1 + Cos(k * Pi / 40)) / 2;
  y = 0.6 * (0.2969 * Sqrt(x) - 0.126 * x - 0.3516 * x^2 + 0.2843 * x^3 - 0.1036 * x^4);
  Point(k + 1) = {x, k == 0 ? 0 : k < 40 ? y : -y, 0, 0.008 + 0.007 * x + 0.1 * x * (1 - x)};
EndFor
Spline(1) = {1 : 41};
Spline(2) = {41 : 80, 1};
Point(200) = {0.5, 0, 0, 5};
For k In {0 : 3}
  Point(201 + k) = {0.5 + 20 * Cos(k * Pi / 2), 20 * Sin(k * Pi / 2), 0, 5};
EndFor
For k In {0 : 3}
  Circle(3 + k) = {201 + k, 200, 201 + (k + 1) % 4};
EndFor
Curve Loop(1) = {3 : 6};
Curve Loop(2) = {1, 2};
Plane Surface(1) = {1, 2};
Physical Surface(1) = {1};
Physical Curve("foil", 2) = {1, 2};
Physical Curve("far", 3) = {3 : 6};
