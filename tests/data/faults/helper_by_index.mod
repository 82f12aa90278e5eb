var h z;
varexo e;
parameters chi;
chi = 4;

model;
chi*h^2 = exp(z);
z = 0.8*z(-1) + e;
end;

initval; h = 0.4; end;
shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=0);
