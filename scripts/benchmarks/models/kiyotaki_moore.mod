// Kiyotaki and Moore (1997, JPE), "Credit cycles": the full model of section III, with trees, at their parameters.
// Their one unforeseen 1% change in productivity becomes an i.i.d. shock of 0.25%, and farmers borrow against land's expected price.

var q K B u a;
varexo e;

parameters R lambda pi phi eta nu u_ss;

R      = 1.01;
lambda = 0.975;   // share of trees that survive
pi     = 0.1;     // probability that a farmer can plant
phi    = 20;      // cost of planting
eta    = 0.1;     // elasticity of the supply of land to farmers
u_ss   = (pi - (1 - lambda)*(1 - R + pi*R)*phi)/(lambda*pi + (1 - lambda)*(1 - R + pi*R));
nu     = u_ss/eta - u_ss;

model;
// The user cost of land, and the gatherers' demand for it
u = q - q(+1)/R;
u = K - nu;

// Farmers' land and debt
K = (1 - pi)*lambda*K(-1) + pi/(phi + u)*((a + q + lambda*phi)*K(-1) - R*B(-1));
B = R*B(-1) + q*(K - K(-1)) + phi*(K - lambda*K(-1)) - a*K(-1);

a = 1 + e;
end;

steady_state_model;
a = 1;
u = u_ss;
q = R/(R - 1)*u;
K = u + nu;
B = (a - phi + lambda*phi)*K/(R - 1);
end;

shocks;
var e; stderr 0.0025;
end;

steady;
check;
stoch_simul(order=1, irf=100) q K B;
