var share z;
varexo e;
external_function(name=logncdf, nargs=3);

model;
share = logncdf(0.5*exp(z), -0.045, 0.3);
z = 0.8*z(-1) + e;
end;

shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=0);
