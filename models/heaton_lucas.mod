// Two households trade a share and a bond under short-sale and borrowing limits (Heaton and Lucas).
//
// "Evaluating the effects of incomplete markets on risk sharing and asset pricing", Journal of
// Political Economy 104 (1996), in the wealth-recursive form of Cao, Luo and Nie (2023). All is
// relative to aggregate output. The paper's own eight-state chain is bundled:
//
//   globalsolve solve heaton_lucas --chain heaton_lucas
//
// The processes below have about that chain's means, variances and persistence.

var
  w     $\omega$     (long_name='Household 1 share of financial wealth', range='-0.05:1.05')
  c1    $c_1$        (long_name='Consumption of household 1')
  c2    $c_2$        (long_name='Consumption of household 2')
  s     $s$          (long_name='Shares held by household 1')
  b     $b$          (long_name='Bonds held by household 1')
  p     $p$          (long_name='Price of the share')
  q     $q$          (long_name='Price of the bond')
@#for i in 1:2
  mu_s@{i} $\mu^s_@{i}$ (long_name='Multiplier on short sales by household @{i}')
  mu_b@{i} $\mu^b_@{i}$ (long_name='Multiplier on borrowing by household @{i}')
@#endfor
  g     $g$          (long_name='Gross growth of output')
  d     $d$          (long_name='Dividend')
  eta   $\eta$       (long_name='Household 1 share of labour income')
;

varexo e_g e_d e_eta;

parameters beta gamma limit;

beta  = 0.95;
gamma = 1.5;
limit = 0.05;   // the most that a household may owe

model;
@#for i in 1:2
  # m@{i} = beta*(g(+1)*c@{i}(+1)/c@{i})^(-gamma);
@#endfor

  [name='Wealth', state='w']
  w*(p + d) = s(-1)*(p + d) + b(-1)/g;

  [name='Budget']
  c1 + p*s + q*b = w*(p + d) + eta;

  [name='Goods market']
  c1 + c2 = 1 + d;

  [name='1 buys shares', holding='s']
  p = m1*g(+1)*(p(+1) + d(+1)) + mu_s1*p;

  [name='2 buys shares', holding='-s']
  p = m2*g(+1)*(p(+1) + d(+1)) + mu_s2*p;

  [name='1 buys bonds', holding='b']
  q = m1 + mu_b1*q;

  [name='2 buys bonds', holding='-b']
  q = m2 + mu_b2*q;

  [name='No short sales by 1', mcp='mu_s1 > 0']
  s = 0;

  [name='No short sales by 2', mcp='mu_s2 > 0']
  1 = s;

  [name='Borrowing limit of 1', mcp='mu_b1 > 0']
  b = -limit;

  [name='Borrowing limit of 2', mcp='mu_b2 > 0']
  limit = b;

  [name='Growth']
  g = 1.0187 + 0.2*(g(-1) - 1.0187) + e_g;

  [name='Dividend']
  d = 0.15 + 0.7*(d(-1) - 0.15) + e_d;

  [name='Labour share']
  eta = 0.5 + 0.48*(eta(-1) - 0.5) + e_eta;
end;

initval;
  g = 1.0187;
  d = 0.15;
  eta = 0.5;
  w = 0.5;
  s = 0.5;
  c1 = 0.575;
  c2 = 0.575;
  p = 2.4;
  q = 0.92;
end;

shocks;
  var e_g; stderr 0.0277;
  var e_d; stderr 0.0058;
  var e_eta; stderr 0.1;
end;
