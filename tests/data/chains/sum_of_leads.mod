// A New Keynesian model whose central bank responds to a long rate.
@#ifndef N
@#define N = 200
@#endif
var y p r far d;
varexo e u;
model(linear);
y = 0.7*y(+1) + 0.3*y(-1) - (r - p(+1)) + d;
p = 0.99*p(+1) + 0.1*y;
r = 0.7*r(-1) + 0.3*(1.5*p + 0.2*y + 0.1*far) + u;
far = (r
@#for n in 1:N
  + r(+@{n})
@#endfor
  )/@{N+1};
d = 0.97*d(-1) + e;
end;
shocks; var e; stderr 0.01; var u; stderr 0.01; end;
