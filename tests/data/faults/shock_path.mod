var y;
varexo g;

model;
y = 1 + 0.5*y(-1) + g;
end;

initval; y = 2; end;
shocks; var g; periods 1:2; values 0.1; end;
perfect_foresight_setup(periods=4);
perfect_foresight_solver;
