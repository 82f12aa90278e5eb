// A small open economy with a debt-elastic rate, and variables that only report.

var c k d r y i z tb_y ca_y y_growth annual_growth gap;
varexo e;
parameters beta alpha delta gamma phi psi r_bar d_bar rho;

r_bar = 0.04; beta = 1/(1 + r_bar);
alpha = 0.32; delta = 0.1; gamma = 2; phi = 0.1; psi = 0.02; d_bar = 0.5; rho = 0.6;

model;
  c^(-gamma) = beta*(1 + r)*c(+1)^(-gamma);
  c^(-gamma)*(1 + phi*(k - k(-1)))
      = beta*c(+1)^(-gamma)*(alpha*y(+1)/k + 1 - delta + phi*(k(+1) - k));
  d = (1 + r(-1))*d(-1) - y + c + i + phi/2*(k - k(-1))^2;
  r = r_bar + psi*(exp(d - d_bar) - 1);
  y = exp(z)*k(-1)^alpha;
  i = k - (1 - delta)*k(-1);
  z = rho*z(-1) + e;

  tb_y = 1 - (c + i)/y;
  ca_y = (d(-1) - d)/y;
  y_growth = 100*log(y/y(-1));
  annual_growth = 100*(c/c(-4) - 1);
  gap = log(y) - log(STEADY_STATE(y));
end;

steady_state_model;
  r = r_bar; d = d_bar;
  k = (alpha/(r + delta))^(1/(1 - alpha));
  y = k^alpha; i = delta*k; c = y - i - r*d;
  tb_y = r*d/y;
end;

shocks; var e; stderr 0.012; end;
stoch_simul(order=2, irf=0);
