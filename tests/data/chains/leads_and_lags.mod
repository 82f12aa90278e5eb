// A New Keynesian model with a lead and a lag of N periods.
@#ifndef N
@#define N = 200
@#endif
var y p r far d;
varexo e u;
model(linear);
y = 0.7*y(+1) + 0.3*y(-1) - (r - p(+1)) + d;
p = 0.99*p(+1) + 0.1*y;
r = 0.7*r(-1) + 0.3*(1.5*p + 0.2*y + 0.05*far) + u;
far = y(+@{N}) + p(-@{N});
d = 0.97*d(-1) + e;
end;
shocks; var e; stderr 0.01; var u; stderr 0.01; end;
