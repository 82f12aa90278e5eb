// An impatient household whose debt is limited by its income and a price; the limit binds at rest.
var c b mu y q;
varexo e_y e_q;
model;
1/c = 0.945*1.05/c(+1) + mu;
c + 1.05*b(-1) = y + b;
[name='limit', relax='slack'] b = q*y;
[name='limit', bind='slack'] mu = 0;
log(y) = 0.9*log(y(-1)) + e_y;
log(q) = 0.6*log(q(-1)) + e_q;
end;
occbin_constraints; name 'slack'; bind mu < 0; relax b > q*y; end;
steady_state_model; y = 1; q = 1; b = 1; c = 0.95; mu = (1 - 0.945*1.05)/c; end;
shocks; var e_y; stderr 0.013; var e_q; stderr 0.002; end;
