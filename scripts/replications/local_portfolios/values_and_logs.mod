// `two_equities` and `bond_and_equity` in Devereux and Sutherland's variables: values, and logs.
//
// The economies are the same, but what a local solution leaves out depends on its variables.
// Home's net positions are alpha_h in the first asset and alpha_f in Foreign equity.
//
//   --define BOND=1   the first asset is a bond, not Home equity

@#ifndef BOND
  @#define BOND = 0
@#endif

var alpha_h alpha_f c_h c_f q_h q_f r_h r_f v_h v_f ce_h ce_f zk_h zl_h zk_f zl_f;
varexo ek_h el_h ek_f el_f;
parameters beta eta gamma_h gamma_f psi kappa rho sd_k_h sd_l_h sd_k_f sd_l_f corr_kl;

beta  = 0.95;
eta   = 0.001;
kappa = 0.3;
rho   = 0.8;
@#if BOND
gamma_h = 8;  gamma_f = 16;  psi = 0.2;
sd_k_h = 0.09;  sd_l_h = 0.06;  sd_k_f = 0.09;  sd_l_f = 0.06;  corr_kl = 0.5;
@#else
gamma_h = 2;  gamma_f = gamma_h;  psi = 0.5;
sd_k_h = 0.02;  sd_l_h = sd_k_h;  sd_k_f = 0.02;  sd_l_f = sd_k_f;  corr_kl = 0.2;
@#endif

model;
@#for i in ["h", "f"]
  # y_@{i} = kappa*exp(zk_@{i}) + (1 - kappa)*exp(zl_@{i});
  # beta_@{i} = beta*exp(-eta*c_@{i});
  # m_@{i} = beta_@{i}*exp((c_@{i} - c_@{i}(+1))/psi + (1/psi - gamma_@{i})*(v_@{i}(+1) - ce_@{i}));
@#endfor
  exp(c_h) + alpha_h + alpha_f = exp(r_h)*alpha_h(-1) + exp(r_f)*alpha_f(-1) + y_h;
  exp(c_h) + exp(c_f) = y_h + y_f;
@#if BOND
  r_h = -q_h(-1);
@#else
  exp(r_h + q_h(-1)) = exp(q_h) + kappa*exp(zk_h);
@#endif
  exp(r_f + q_f(-1)) = exp(q_f) + kappa*exp(zk_f);
@#for i in ["h", "f"]
  [holding='alpha_@{i}']  1 = m_h*exp(r_@{i}(+1));
  [holding='-alpha_@{i}'] 1 = m_f*exp(r_@{i}(+1));
  exp((1 - 1/psi)*v_@{i})
    = (1 - beta_@{i})*exp((1 - 1/psi)*c_@{i}) + beta_@{i}*exp((1 - 1/psi)*ce_@{i});
  1 = exp((1 - gamma_@{i})*(v_@{i}(+1) - ce_@{i}));
  zk_@{i} = rho*zk_@{i}(-1) + ek_@{i};
  zl_@{i} = rho*zl_@{i}(-1) + el_@{i};
@#endfor
end;

initval;
  q_f = log(kappa*beta/(1 - beta));
@#if BOND
  q_h = log(beta);
@#else
  q_h = q_f;
@#endif
  r_h = -log(beta);
  r_f = -log(beta);
end;

shocks;
@#for i in ["h", "f"]
  var ek_@{i}; stderr sd_k_@{i}*sqrt(1 - rho^2);
  var el_@{i}; stderr sd_l_@{i}*sqrt(1 - rho^2);
  corr ek_@{i}, el_@{i} = corr_kl;
@#endfor
end;
