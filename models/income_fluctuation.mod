// A household with risky income saves in a safe asset, and cannot borrow.
//
// It is impatient (beta*R < 1), so without risk it would sit at the limit. With risk it keeps a
// buffer, and consumption has a kink where the limit starts to bind.

var
  a $a$ (long_name='Assets at the end of the period')
  c $c$ (long_name='Consumption')
  y $y$ (long_name='Income')
  z $z$ (long_name='Log income');

varexo e;

parameters beta gamma R rho sigma;

beta  = 0.95;
gamma = 2;
R     = 1.03;
rho   = 0.9;
sigma = 0.1;

model;
  [name='Budget']
  c + a = R*a(-1) + y;

  // Either the equation holds, or a = 0 and marginal utility today is the greater.
  [name='Euler equation', mcp='a > 0']
  c^(-gamma) = beta*R*c(+1)^(-gamma);

  [name='Income']
  y = exp(z);

  [name='Log income']
  z = rho*z(-1) + e;
end;

initval;
  c = 1;
  y = 1;
end;

shocks;
  var e; stderr sigma;
end;
