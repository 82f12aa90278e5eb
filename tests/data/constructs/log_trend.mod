// A trend in logarithms, and deflators that are expressions.

var g inflation;
log_trend_var(log_growth_factor=g) a;
trend_var(growth_factor=inflation) P;
var(log_deflator=a) y;
var(deflator=P) wage;
var(deflator=P^2) bill;
varexo e u;
parameters rho;
rho = 0.5;

model;
  g = 0.01*(1 - rho) + rho*g(-1) + e;
  inflation = 1.02*exp(u);
  y = 0.4*y(-1) + 0.2*y(+1) + 0.4*a;
  wage = 0.5*wage(-1) + 0.5*P*exp(y - a);
  bill = 0.3*bill(+1) + wage*P;
end;

initval; inflation = 1.02; wage = 1; bill = 1.4; end;
shocks; var e; stderr 0.01; var u; stderr 0.02; end;
steady;
stoch_simul(order=2, irf=0);
