// Leads and lags beyond one period: bonds of two and three quarters, an AR(2) endowment, a
// moving average, and an expectation formed a period earlier.

var c z p1 p2 p3 forecast_error mean_ahead;
varexo e;
parameters beta gamma rho1 rho2 theta;

beta = 0.99; gamma = 4; rho1 = 1.1; rho2 = -0.25; theta = 0.3;

model;
  c = exp(z);
  z = rho1*z(-1) + rho2*z(-2) + e + theta*e(-1);
  p1 = beta*(c(+1)/c)^(-gamma);
  p2*c^(-gamma) = beta(+1)^2*c(+2)^(-gamma);
  p3*c^(-gamma) = beta^3*c(+3)^(-gamma);
  forecast_error = c - EXPECTATION(-1)(c);
  mean_ahead = (c(+1) + c(+2))/2;
end;

steady_state_model;
  c = 1; p1 = beta; p2 = beta^2; p3 = beta^3; mean_ahead = 1;
end;

shocks; var e; stderr 0.01; end;
stoch_simul(order=2, irf=0);
