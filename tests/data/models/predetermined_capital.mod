// Capital dated at the start of the period, with variable utilisation. N, I and Y are levels,
// and y is a logarithm.

var C K N I Y U y a;
varexo e;
predetermined_variables K;
parameters beta alpha delta omega chi rho;

beta = 0.99; alpha = 0.36; delta = 0.025; chi = 2.5; rho = 0.92;
omega = (1/beta - 1 + delta)/delta;

MODEL;
  1/C = beta/C(+1)*(alpha*Y(+1)/K(+1) + 1 - delta*U(+1)^omega);
  chi*C = (1 - alpha)*Y/N;
  alpha*Y = omega*delta*U^omega*K;
  Y = EXP(a)*(U*K)^alpha*N^(1 - alpha);
  K(+1) = (1 - delta*U^omega)*K + I;
  Y = C + I;
  y = LOG(Y);
  a = rho*a(-1) + e;
END;

initval;
  U = 1; N = 0.34; K = 13; Y = 1.27; C = 0.95; I = 0.32; y = 0.24;
end;

shocks; var e; stderr 0.004; end;
steady;
stoch_simul(order=2, irf=0);
