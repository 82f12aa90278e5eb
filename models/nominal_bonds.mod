// Two countries trade nominal bonds in both currencies (Adams and Barrett).
//
// "Why are countries' asset portfolios exposed to nominal exchange rates?" (2018). Each country
// makes a tradable and a nontradable good with labour; its productivity and its producer price
// follow a VAR. A period is a quarter.
//
//   --define MARKETS=one_bond    a single asset, which pays one unit of each currency
//   --define MARKETS=complete    complete markets
//   --set theta=0.01             a discount factor that falls with consumption, for local methods

@#ifndef MARKETS
  @#define MARKETS = "two_bonds"
@#endif

var
@#if MARKETS != "complete"
  w     $w$   (long_name='Home net wealth, in quarterly incomes', range='-5:5')
@#endif
@#if MARKETS == "two_bonds"
  B_h   $B_H$ (long_name='Home holding of the Home-currency bond')
  B_f   $B_F$ (long_name='Foreign holding of the Foreign-currency bond')
  home_bias   $B_H+B_F$ (long_name='Home bias in bonds')
@#endif
@#if MARKETS == "one_bond"
  B     $B$   (long_name='Home holding of the bond')
  price $p$   (long_name='Price of the bond, over the numeraire')
@#endif
  s     $s$   (long_name='Log terms of trade')
  e     $e$   (long_name='Log exchange rate; up is a Home depreciation')
  q     $q$   (long_name='Log real exchange rate')
@#for i in ["h", "f"]
  c_@{i} $c_@{i}$ (long_name='Log consumption (@{i})')
  r_@{i} $r_@{i}$ (long_name='Log nominal interest rate (@{i})')
@#endfor
  a_h   $a_H$ (long_name='Log Home productivity')
  a_f   $a_F$ (long_name='Log Foreign productivity')
  v_h   $v_H$ (long_name='Log Home producer price')
  v_f   $v_F$ (long_name='Log Foreign producer price')
;

varexo ea_h ea_f ev_h ev_f;

parameters beta gamma theta alpha eta mu xi b11 b12 b21 b22 s11 s12 s22;

beta  = 0.99;
gamma = 3;       // risk aversion
theta = 0;       // the discount factor is beta*C^(-theta), which households take as given
alpha = 0.62;    // weight of the own good among tradables
eta   = 1.5;     // elasticity between the two tradables
mu    = 0.21;    // weight of tradables
xi    = 0.44;    // elasticity between tradables and nontradables
b11 = 0.95;  b12 = 0;
b21 = 0.01;  b22 = 0.97;
s11 = 0.00017;  s12 = -0.00009;  s22 = 0.00015;

model;
@#for i in ["h", "f"]
  @#define up = ""
  @#if i == "f"
    @#define up = "-"
  @#endif
  // Price indices over the country's own producer price, today and next quarter.
  # PT_@{i}  = (alpha + (1 - alpha)*exp(@{up}s)^(1 - eta))^(1/(1 - eta));
  # P_@{i}   = (mu*PT_@{i}^(1 - xi) + (1 - mu)*exp(a_@{i})^(1 - xi))^(1/(1 - xi));
  # PT1_@{i} = (alpha + (1 - alpha)*exp(@{up}s(+1))^(1 - eta))^(1/(1 - eta));
  # P1_@{i}  = (mu*PT1_@{i}^(1 - xi) + (1 - mu)*exp(a_@{i}(+1))^(1 - xi))^(1/(1 - xi));

  // Demands for tradables, nontradables, the own good and imports.
  # CT_@{i} = mu*(PT_@{i}/P_@{i})^(-xi)*exp(c_@{i});
  # CN_@{i} = (1 - mu)*(exp(a_@{i})/P_@{i})^(-xi)*exp(c_@{i});
  # XD_@{i} = alpha*PT_@{i}^eta*CT_@{i};
  # XM_@{i} = (1 - alpha)*(exp(@{up}s)/PT_@{i})^(-eta)*CT_@{i};

  // The nominal discount factor.
  # D_@{i} = beta*exp((gamma - theta)*c_@{i} - gamma*c_@{i}(+1) + v_@{i} - v_@{i}(+1))*P_@{i}/P1_@{i};
@#endfor
  // The numeraire lies halfway between the two producer prices, which keeps wealth symmetric.
  # U = exp(v_h + s/2);
  # saving = exp(v_h)*(exp(a_h) - P_h*exp(c_h))/U;

  [name='Home good']
  exp(a_h)*(1 - CN_h) = XD_h + XM_f;

  [name='Foreign good']
  exp(a_f)*(1 - CN_f) = XD_f + XM_h;

  [name='Exchange rate']
  e = s + v_h - v_f;

  [name='Real exchange rate']
  q = s + log(P_f/P_h);

@#if MARKETS == "two_bonds"
  [name='Home wealth', state='w']
  w = (B_h(-1) - exp(e)*B_f(-1))/U;

  [name='Home budget']
  (B_h/exp(r_h) - exp(e)*B_f/exp(r_f))/U = w + saving;

  [name='Home buys the Home bond', holding='B_h']
  1 = exp(r_h)*D_h;

  [name='Foreign buys the Home bond', holding='-B_h']
  1 = exp(r_h)*D_f*exp(e - e(+1));

  [name='Foreign buys the Foreign bond', holding='B_f']
  1 = exp(r_f)*D_f;

  [name='Home buys the Foreign bond', holding='-B_f']
  1 = exp(r_f)*D_h*exp(e(+1) - e);

  [name='Home bias']
  home_bias = B_h + B_f;
@#else
  @#for i in ["h", "f"]
  [name='Interest rate (@{i})']
  1 = exp(r_@{i})*D_@{i};
  @#endfor
@#endif

@#if MARKETS == "one_bond"
  [name='Home wealth', state='w']
  w = B(-1)*(1 + exp(e))/U;

  [name='Home budget']
  price*B = w + saving;

  [name='Home buys the bond', holding='B']
  price*U = D_h*(1 + exp(e(+1)));

  [name='Foreign buys the bond', holding='-B']
  price*U = D_f*exp(e - e(+1))*(1 + exp(e(+1)));
@#endif

@#if MARKETS == "complete"
  [name='Risk sharing']
  gamma*(c_h - c_f) = q;
@#endif

@#for i in ["h", "f"]
  [name='Productivity (@{i})']
  a_@{i} = b11*a_@{i}(-1) + b12*v_@{i}(-1) + ea_@{i};

  [name='Producer price (@{i})']
  v_@{i} = b21*a_@{i}(-1) + b22*v_@{i}(-1) + ev_@{i};
@#endfor
end;

initval;
  r_h = -log(beta);
  r_f = -log(beta);
@#if MARKETS == "one_bond"
  price = 2*beta;
@#endif
end;

shocks;
@#for i in ["h", "f"]
  var ea_@{i} = s11;
  var ev_@{i} = s22;
  var ea_@{i}, ev_@{i} = s12;
@#endfor
end;
