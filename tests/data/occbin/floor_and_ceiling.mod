// A growth model in which investment has a floor, and hours have a ceiling.
var c k i h mu nu z;
varexo e;
model;
1/c - mu = 0.96*((0.33*exp(z(+1))*(k/h(+1))^(-0.67) + 0.9)/c(+1) - 0.9*mu(+1));
h + nu = 0.67*exp(z)*(k(-1)/h)^0.33/c;
c + i = exp(z)*k(-1)^0.33*h^0.67;
k = 0.9*k(-1) + i;
@#ifdef SPELLING
@{SPELLING};
@#else
[name='investment', relax='floor'] mu = 0;
[name='investment', bind='floor'] i = 0.96*steady_state(i);
[name='hours', relax='ceiling'] nu = 0;
[name='hours', bind='ceiling'] h = 1.005*steady_state(h);
@#endif
z = 0.9*z(-1) + e;
end;
@#ifndef SPELLING
occbin_constraints;
name 'floor'; bind log(i/steady_state(i)) < log(0.96); relax mu < 0;
name 'ceiling'; bind h > 1.005*steady_state(h); relax nu < 0;
end;
@#endif
steady_state_model;
kh = (0.33/(1/0.96 - 0.9))^(1/0.67); ch = kh^0.33 - 0.1*kh;
h = sqrt(0.67*kh^0.33/ch); k = kh*h; c = ch*h; i = 0.1*k; mu = 0; nu = 0; z = 0;
end;
shocks; var e; stderr 0.015; end;
