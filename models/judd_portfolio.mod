// An investor splits one unit of wealth between a safe and a risky asset, for one period (Judd).
//
// Judd's (1998, chapter 15) example of bifurcation, with the auxiliary model of appendix D.1 of
// Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation". The paper gives no
// numbers. With variance mu2 and third moment mu3, the risky share solves
//
//   order 2    0 = premium - gamma*mu2*omega
//   order 3    0 = premium - gamma*mu2*omega + gamma*(gamma + 1)/2*mu3*omega^2
//
// For a third moment:   --method perturbation --order 3 --skewness e=-0.5

var
  omega $\omega$      (long_name='Share of wealth in the risky asset')
  z     $z$           (long_name='Surprise in the risky return')
  eps   $\varepsilon$ (long_name='Perturbation parameter', role='epsilon')
;

varexo e $e$ (long_name='Innovation to the risky return');

parameters
  gamma     $\gamma$       (long_name='Risk aversion')
  premium   $\pi$          (long_name='Expected excess return')
  sd        $\sqrt{\mu_2}$ (long_name='Volatility of the risky return')
  psi       $\psi$         (long_name='Portfolio cost of the auxiliary model')
  omega_bar $\bar{\omega}$ (long_name='Share at the expansion point', locates='omega')
;

gamma     = 4;
premium   = 0.02;
sd        = 0.1;
psi       = 0.01;
omega_bar = 0;   // a first guess

model;
  // At eps = 0 there is no premium, and a cost keeps the share at omega_bar.
  # excess_return = eps^2*premium + z(+1);
  # marginal_cost = psi*(1 - eps^2)*(omega - omega_bar);
  # wealth = 1 + omega*excess_return - marginal_cost*(omega - omega_bar)/2;

  [name='Portfolio choice', holding='omega']
  (1 + marginal_cost)*wealth^(-gamma) = (1 + excess_return)*wealth^(-gamma);

  [name='Return surprise']
  z = e;

  [name='Perturbation parameter']
  eps = eps(-1);
end;

steady_state_model;
  omega = omega_bar;
  z = 0;
  eps = 0;
end;

shocks;
  var e; stderr sd;
end;
