// Random walks, pinned down by initval and by a static equation.

var price debt c x;
varexo e u;
parameters r;
r = 0.05;

model;
  price = price(-1) + x;
  x = 0.5*x(-1) + e;
  debt = (1 + r)*debt(-1) + c - exp(u);
  [dynamic] c = c(+1);
  [static] debt = 2;
end;

initval; price = 3; debt = 2; c = 0.9; end;
shocks; var e; stderr 0.01; var u; stderr 0.02; end;
stoch_simul(order=1, irf=0);
