// Calvo prices, six shocks and a zero lower bound: the eight-state model of Maliar and Maliar (2015),
// "Merging simulation and projection approaches to solve high-dimensional problems".
var C Y L S F infl disp R zu zl zb za zr zg;
varexo eu el eb ea er eg;
parameters beta gam vth eps theta phi_y phi_pi smooth G target;
beta = 0.99; gam = 1; vth = 2.09; eps = 4.45; theta = 0.83; phi_y = 0.07; phi_pi = 2.21;
smooth = 0.82; G = 0.23; target = 0.9992;
model;
# reset = ((1 - theta*infl^(eps - 1))/(1 - theta))^(1/(1 - eps));
# natural = (exp(za)^(1 + vth)/((1 - G/exp(zg))^gam*exp(zl)))^(1/(vth + gam));
[name='Costs'] S = exp(zu + zl - za)*L^vth*Y + beta*theta*infl(+1)^eps*S(+1);
[name='Revenues'] F = exp(zu)*C^(-gam)*Y + beta*theta*infl(+1)^(eps - 1)*F(+1);
[name='Euler'] C^(-gam) = beta*exp(zb - zu)*R*C(+1)^(-gam)*exp(zu(+1))/infl(+1);
S/F = reset;
disp = 1/((1 - theta)*reset^(-eps) + theta*infl^eps/disp(-1));
Y = exp(za)*L*disp;
C = (1 - G/exp(zg))*Y;
[name='Taylor rule']
R = max(1, target/beta*(R(-1)*beta/target)^smooth*((infl/target)^phi_pi*(Y/natural)^phi_y)^(1 - smooth)*exp(zr));
zu = 0.92*zu(-1) + eu;
zl = 0.25*zl(-1) + el;
zb = eb;
za = 0.95*za(-1) + ea;
zr = er;
zg = 0.95*zg(-1) + eg;
end;
initval;
Y = 1.088; L = 1.088; C = 0.838; S = 7.28; F = 7.28; infl = 1; disp = 1; R = 1.0101;
end;
shocks;
var eu; stderr 0.0054; var el; stderr 0.1821; var eb; stderr 0.0023;
var ea; stderr 0.0045; var er; stderr 0.0028; var eg; stderr 0.0038;
end;
