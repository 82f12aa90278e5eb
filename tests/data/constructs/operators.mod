// Precedence, every function, and the operators that only a model block has.

var x z signs functions kinks changes lagged at_rest;
varexo e;
parameters rho a b c d;

rho = 0.6;
a = -2^2;
b = 2^-1*4;
c = (1 < 2) + (2 <= 1) + (3 == 1 + 2) + (1 != 1 > 2);
d = 1e-2 + .5E1 + 3. - -1;

model;
  x = rho*x(-1) + e;
  z = exp(x);
  signs = a*z^-2 - z^2/b*c + d*-z;
  functions = ln(z) + log10(z) + sqrt(z) + cbrt(z) + sin(x) + cos(x) + tan(x) + asin(x/2)
              + acos(x/3) + atan(z) + erf(x) + normcdf(x) + normcdf(z, 0.5, 2) + normpdf(x)
              + normpdf(z, 2, 3);
  kinks = max(x, 2*x) + min(3*x, -x) + abs(x - 1) + sign(z)*x + (z > 0.5)*z;
  changes = diff(x) + 2*diff(diff(z));
  lagged = adl(x, 'w', [1 3]);
  at_rest = z/steady_state(2*z + z^2);
end;

w_lag_1 = 0.5;
w_lag_3 = -0.25;

initval; z = 1; end;
shocks; var e; stderr 0.05; end;
steady;
stoch_simul(order=2, irf=0);
