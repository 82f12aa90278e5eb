// A New Keynesian economy whose interest rate cannot fall below zero.
//
// Prices are sticky as in Rotemberg (1982). A rise in patience lowers demand; the central bank
// smooths a notional rate, and sets the actual one to it unless that would be negative. The risk
// of the bound lowers inflation even while it does not bind. A period is a quarter.

var
  c      $c$     (long_name='Consumption')
  y      $y$     (long_name='Output')
  w      $w$     (long_name='Real wage')
  infl   $\Pi$   (long_name='Gross inflation')
  R      $R$     (long_name='Gross nominal interest rate')
  R_star $R^*$   (long_name='Notional interest rate')
  d      $d$     (long_name='Log shock to the discount factor');

varexo e;

parameters beta phi elasticity adjustment target phi_pi phi_y rho_r rho_d sigma y_bar;

beta       = 0.9975;
phi        = 1;       // inverse Frisch elasticity
elasticity = 6;       // between varieties
adjustment = 100;     // cost of changing prices
target     = 1.005;   // for gross inflation
phi_pi     = 2;
phi_y      = 0.125;
rho_r      = 0.6;
rho_d      = 0.8;
sigma      = 0.0025;
y_bar      = ((elasticity - 1)/elasticity)^(1/(1 + phi));

model;
  # m = beta*exp(d)*c/c(+1);
  # gap = infl/target - 1;
  # gap_next = infl(+1)/target - 1;

  [name='Euler equation']
  1 = m*R/infl(+1);

  [name='Labour supply']
  w = c*y^phi;

  [name='Phillips curve']
  adjustment*gap*(1 + gap) = 1 - elasticity + elasticity*w
                             + adjustment*m*gap_next*(1 + gap_next)*y(+1)/y;

  [name='Resources']
  c = y*(1 - adjustment/2*gap^2);

  [name='Taylor rule']
  R_star = R_star(-1)^rho_r*(target/beta*(infl/target)^phi_pi*(y/y_bar)^phi_y)^(1 - rho_r);

  [name='Lower bound', mcp='R > 1']
  R = R_star;

  [name='Patience']
  d = rho_d*d(-1) + e;
end;

steady_state_model;
  y = y_bar;
  c = y;
  w = c*y^phi;
  infl = target;
  R = target/beta;
  R_star = R;
  d = 0;
end;

shocks;
  var e; stderr sigma;
end;
