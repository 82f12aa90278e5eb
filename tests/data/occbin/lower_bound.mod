// A New Keynesian model with adjustment costs of prices, and a lower bound on the interest rate.
var c y pi R Rn d;
varexo e_d e_m;
parameters beta pibar;
beta = 0.995; pibar = 1.005;
model;
1 = beta*exp(d)*R*c/c(+1)/pi(+1);
100*(pi/pibar - 1)*pi/pibar = 5*(y*c - 1) + beta*exp(d)*100*c/c(+1)*(pi(+1)/pibar - 1)*pi(+1)/pibar*y(+1)/y;
c = (1 - 50*(pi/pibar - 1)^2)*y;
Rn = Rn(-1)^0.5*(pibar/beta*(pi/pibar)^2*y^0.125)^0.5*exp(e_m);
@#ifdef SPELLING
@{SPELLING};
@#else
[name='rate', relax='zlb'] R = Rn;
[name='rate', bind='zlb'] R = 1;
@#endif
d = 0.8*d(-1) + e_d;
end;
@#ifndef SPELLING
occbin_constraints; name 'zlb'; bind Rn <= 1; relax Rn > 1; end;
@#endif
steady_state_model; c = 1; y = 1; pi = pibar; R = pibar/beta; Rn = R; d = 0; end;
shocks; var e_d; stderr 0.0065; var e_m; stderr 0.001; end;
