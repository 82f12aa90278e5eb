var g level;
varexo e;

model;
g = 0.002 + 0.5*g(-1) + e;
level/level(-1) = exp(g);
end;

steady_state_model;
g = 0.004;
level = 1;
end;

steady(nocheck);
shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=0);
