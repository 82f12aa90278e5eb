// Prices and yields of bonds of every maturity up to N, in a growth model.
@#ifndef N
@#define N = 200
@#endif
var c k z
@#for n in 1:N
  p@{n} y@{n}
@#endfor
;
varexo e;
model;
1/c = 0.99/c(+1)*(0.33*exp(z(+1))*k^(-0.67) + 0.975);
c + k = exp(z)*k(-1)^0.33 + 0.975*k(-1);
z = 0.9*z(-1) + e;
p1 = 0.99*c/c(+1);
@#for n in 2:N
p@{n} = 0.99*c/c(+1)*p@{n-1}(+1);
@#endfor
@#for n in 1:N
y@{n} = -400*log(p@{n})/@{n};
@#endfor
end;
steady_state_model;
k = (0.33/(1/0.99 - 0.975))^(1/0.67); c = k^0.33 - 0.025*k; z = 0;
@#for n in 1:N
p@{n} = 0.99^@{n}; y@{n} = -400*log(0.99);
@#endfor
end;
shocks; var e; stderr 0.01; end;
