// A planner runs N countries, each with its own capital and productivity (Maliar and Maliar).
//
// The benchmark of "Merging simulation and projection approaches to solve high-dimensional
// problems", Quantitative Economics 6 (2015). With equal weights and log utility every country
// consumes the same. There are 2N states.
//
//   --define N=10

@#ifndef N
  @#define N = 2
@#endif

var
  c $c$ (long_name='Consumption of each country')
@#for j in 1:N
  k@{j} $k_{@{j}}$ (long_name='Capital of country @{j}')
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
sigma = 0.01;
A     = (1 - beta + beta*delta)/(alpha*beta);   // so that steady-state capital is one

model;
  [name='World resources']
  @{N}*c
@#for j in 1:N
    + k@{j}
@#endfor
  =
@#for j in 1:N
    + (1 - delta)*k@{j}(-1) + A*exp(z@{j})*k@{j}(-1)^alpha
@#endfor
  ;

@#for j in 1:N
  [name='Euler equation @{j}']
  1 = beta*c/c(+1)*(1 - delta + alpha*A*exp(z@{j}(+1))*k@{j}^(alpha - 1));

  [name='Productivity @{j}']
  z@{j} = rho*z@{j}(-1) + e@{j} + e_common;
@#endfor
end;

steady_state_model;
  c = A - delta;
@#for j in 1:N
  k@{j} = 1;
  z@{j} = 0;
@#endfor
end;

shocks;
  var e_common; stderr sigma;
@#for j in 1:N
  var e@{j}; stderr sigma;
@#endfor
end;
