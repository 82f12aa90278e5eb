// A planner runs N countries, none of which can turn its capital back into goods.
//
// The economy of `multi_country`, with investment that cannot be negative. There are 2N states and
// N constraints. The shocks are sized so that each constraint binds in about a tenth of the periods.
//
//   --define N=4

@#ifndef N
  @#define N = 2
@#endif

var
  c $c$ (long_name='Consumption of each country')
@#for j in 1:N
  k@{j} $k_{@{j}}$ (long_name='Capital of country @{j}')
  i@{j} $i_{@{j}}$ (long_name='Investment of country @{j}')
  mu@{j} $\mu_{@{j}}$ (long_name='Multiplier on investment in country @{j}')
  z@{j} $z_{@{j}}$ (long_name='Log productivity of country @{j}')
@#endfor
;

varexo
  e_common
@#for j in 1:N
  e@{j}
@#endfor
;

parameters alpha beta delta rho sigma A;

alpha = 0.36;
beta  = 0.99;
delta = 0.025;
rho   = 0.95;
sigma = 0.0117*sqrt(@{N}/(@{N} - 1));   // capital follows productivity relative to the world's
A     = (1 - beta + beta*delta)/(alpha*beta);   // so that steady-state capital is one

model;
  [name='World resources']
  @{N}*c
@#for j in 1:N
    + i@{j}
@#endfor
  =
@#for j in 1:N
    + A*exp(z@{j})*k@{j}(-1)^alpha
@#endfor
  ;

@#for j in 1:N
  [name='Capital @{j}']
  k@{j} = (1 - delta)*k@{j}(-1) + i@{j};

  [name='Euler equation @{j}']
  1 - mu@{j} = beta*c/c(+1)
               *((1 - delta)*(1 - mu@{j}(+1)) + alpha*A*exp(z@{j}(+1))*k@{j}^(alpha - 1));

  [name='Irreversibility @{j}', mcp='mu@{j} > 0']
  i@{j} = 0;

  [name='Productivity @{j}']
  z@{j} = rho*z@{j}(-1) + e@{j} + e_common;
@#endfor
end;

steady_state_model;
  c = A - delta;
@#for j in 1:N
  k@{j} = 1;
  i@{j} = delta;
  mu@{j} = 0;
  z@{j} = 0;
@#endfor
end;

shocks;
  var e_common; stderr 0.01;
@#for j in 1:N
  var e@{j}; stderr sigma;
@#endfor
end;
