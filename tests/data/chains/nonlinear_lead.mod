// A growth model with a claim to consumption N periods ahead, whose price moves the discount factor.
@#ifndef N
@#define N = 200
@#endif
var c k z q;
varexo e;
model;
1/c = 0.99*(q/0.99^@{N})^(-0.001)/c(+1)*(0.33*exp(z(+1))*k^(-0.67) + 0.975);
c + k = exp(z)*k(-1)^0.33 + 0.975*k(-1);
z = 0.95*z(-1) + e;
q = 0.99^@{N}*c/c(+@{N});
end;
steady_state_model;
k = (0.33/(1/0.99 - 0.975))^(1/0.67); c = k^0.33 - 0.025*k; z = 0; q = 0.99^@{N};
end;
shocks; var e; stderr 0.01; end;
