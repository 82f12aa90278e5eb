// More than 100 variables and three states: sectors rent capital and labour on common markets,
// and differ in their capital shares and in their exposure to two productivity factors.

@#ifndef S
  @#define S = 26
@#endif
@#define sectors = 1:S
@#define capital_share(j) = 0.2 + 0.25*j/S

var C K N Y W R z1 z2;
varexo e1 e2;
parameters beta delta chi eta rho1 rho2;
beta = 0.99; delta = 0.025; chi = 2; eta = 2; rho1 = 0.9; rho2 = 0.7;

@#for j in sectors
var y@{j} k@{j} n@{j} p@{j};
parameters alpha@{j} exposure@{j};
alpha@{j} = @{capital_share(j)};
exposure@{j} = @{mod(j, 3)} - 0.5;
@#endfor

model;
  1/C = beta/C(+1)*(1 - delta + R(+1));
  chi*N*C = W;
  C + K = Y + (1 - delta)*K(-1);
  @#for j in sectors
  y@{j} = exp(z1 + exposure@{j}*z2)*k@{j}^alpha@{j}*n@{j}^(1 - alpha@{j});
  R*k@{j} = alpha@{j}*p@{j}*y@{j};
  W*n@{j} = (1 - alpha@{j})*p@{j}*y@{j};
  y@{j} = p@{j}^(-eta)*Y;
  @#endfor
  @#for (total, part) in [("K(-1)", "k"), ("N", "n")]
  @{S}*@{total} =
    @#for j in sectors
    + @{part}@{j}
    @#endfor
  ;
  @#endfor
  @{S} =
    @#for j in sectors
    + p@{j}^(1 - eta)
    @#endfor
  ;
  z1 = rho1*z1(-1) + e1;
  z2 = rho2*z2(-1) + e2;
end;

initval;
  R = 1/beta - 1 + delta; K = 22; N = 0.65; Y = 2.2; C = 1.65; W = 2.15;
  @#for j in sectors
  p@{j} = 1; y@{j} = Y; k@{j} = K; n@{j} = N;
  @#endfor
end;

shocks;
  var e1; stderr 0.006;
  var e2; stderr 0.005;
end;

steady;
stoch_simul(order=1, irf=0);
