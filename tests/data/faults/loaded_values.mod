var y;
varexo e;
parameters level rho;
load loaded_values.txt;
level = loaded_values(1);
rho = loaded_values(2);

model;
y = level + rho*y(-1) + e;
end;

shocks; var e; stderr 0.01; end;
stoch_simul(order=1, irf=0);
