// A New Keynesian model whose Taylor rule switches between an active and a passive regime.
//
// After Davig and Leeper (2007), "Generalizing the Taylor principle", but not linearised: prices
// have Rotemberg's costs, the rule smooths the interest rate, and the calibration is ours. The
// passive rule would leave inflation indeterminate if it lasted for ever. The chain
// switching_policy.csv replaces phi; demand and the markup stay continuous.
//
//   Two regimes         --chain switching_policy
//   The same, by EDS    --chain switching_policy --method eds
//   Without the chain   phi stays at its long-run mean

var
  y   $y$    (long_name='Output')
  c   $c$    (long_name='Consumption')
  pi  $\pi$  (long_name='Gross inflation')
  r   $R$    (long_name='Gross nominal interest rate')
  a   $a$    (long_name='Log demand')
  u   $u$    (long_name='Log markup')
  phi $\phi$ (long_name='Response of the interest rate to inflation')
;

varexo
  ea $e^a$ (long_name='Innovation to demand')
  eu $e^u$ (long_name='Innovation to the markup')
  ep $e^\phi$ (long_name='Change of policy: it lets local solutions follow the chain')
;

parameters
  beta    $\beta$      (long_name='Discount factor')
  sigma   $\sigma$     (long_name='Risk aversion')
  chi     $\chi$       (long_name='Inverse of the Frisch elasticity')
  theta   $\theta$     (long_name='Elasticity of substitution between goods')
  cost    $\kappa$     (long_name='Cost of changing prices')
  pibar   $\bar{\pi}$  (long_name='Inflation target')
  phibar  $\bar{\phi}$ (long_name='Response to inflation, without a chain')
  phi_y   $\phi_y$     (long_name='Response to output')
  rho_r   $\rho_R$     (long_name='Smoothing of the interest rate')
  rho_a   $\rho_a$     (long_name='Persistence of demand')
  rho_u   $\rho_u$     (long_name='Persistence of the markup')
  sigma_a $\sigma_a$   (long_name='Standard deviation of the innovation to demand')
  sigma_u $\sigma_u$   (long_name='Standard deviation of the innovation to the markup')
;

beta    = 0.99;
sigma   = 1;
chi     = 1;
theta   = 6;
cost    = 60;
pibar   = 1.005;
phibar  = 1.93;
phi_y   = 0.125;
rho_r   = 0.5;
rho_a   = 0.8;
rho_u   = 0.8;
sigma_a = 0.01;
sigma_u = 0.01;

model;
  # m = beta*exp(a(+1) - a)*(c(+1)/c)^(-sigma);
  # gap = pi/pibar;
  # gap1 = pi(+1)/pibar;

  [name='Euler equation']
  1 = m*r/pi(+1);

  [name='Phillips curve']
  cost*(gap - 1)*gap + theta - 1 = (theta - 1)*exp(u)*c^sigma*y^chi + cost*m*(gap1 - 1)*gap1*y(+1)/y;

  [name='Goods market']
  c = y*(1 - cost/2*(gap - 1)^2);

  [name='Taylor rule']
  r = r(-1)^rho_r*(pibar/beta*gap^phi*y^phi_y)^(1 - rho_r);

  [name='Demand']
  a = rho_a*a(-1) + ea;

  [name='Markup']
  u = rho_u*u(-1) + eu;

  [name='Policy regime']
  phi = phibar + ep;
end;

steady_state_model;
  y = 1;
  c = 1;
  pi = pibar;
  r = pibar/beta;
  a = 0;
  u = 0;
  phi = phibar;
end;

shocks;
  var ea; stderr sigma_a;
  var eu; stderr sigma_u;
end;
