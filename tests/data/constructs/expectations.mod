// What an expectation covers when leads are long or shocks are led.

var x whole scaled mixed led_shock early late;
varexo e u;
parameters rho;
rho = 0.5;

model;
  # ahead = exp(x(+2));
  x = rho*x(-1) + e;
  whole = ahead;
  scaled = exp(x)*x(+3)^2 - exp(x(+2))/(2 + x(-1));
  mixed = exp(x(+1))*exp(x(+2) + u(+1)) + 1/(2 + x(+2));
  led_shock = exp(u(+2) + x) + u(-2)*x(-3);
  early = EXPECTATION(-2)(exp(x(+1)));
  late = exp(EXPECTATION(0)(x(+1)));
end;

initval; whole = 1; end;
shocks; var e; stderr 0.1; var u; stderr 0.05; corr e, u = 0.3; end;
steady;
stoch_simul(order=2, irf=0);
