// Debt and working capital are limited by the market value of capital, after Mendoza (2010),
// "Sudden stops, financial crises, and leverage", American Economic Review 100.
// The discount factor is constant, as in Mendoza and Villalvazo (2020). A period is a year.
var c l v y k b q d lambda mu za zr zp;
varexo ea er ep;
parameters beta sigma omega gam alpha eta delta a R phi kappa tax P A;
beta = 0.92; sigma = 2; omega = 1.8461; gam = 0.3058; alpha = 0.592; eta = 1 - gam - alpha;
delta = 0.088; a = 2.75; R = 1.0857; phi = 0.2579; kappa = 0.2; tax = 0.168; P = 1.028; A = 6.982;
model;
# rate = R*exp(zr);
# price = P*exp(zp);
# wage = (1 + tax)*l^(omega - 1);
# bill = wage*l + price*v;
# wedge = 1 + phi*(rate - 1) + mu*phi*rate;
# growth = k/k(-1) - 1;
lambda = (c - l^omega/omega)^(-sigma);
y = A*exp(za)*k(-1)^gam*l^alpha*v^eta;
[name='Labour'] alpha*y/l = wage*wedge;
[name='Inputs'] eta*y/v = price*wedge;
[name='Bonds'] 1 - mu = beta*rate*lambda(+1)/lambda;
[name='Capital'] q*(1 - kappa*mu) = beta*lambda(+1)/lambda*(d(+1) + q(+1));
d = gam*y/k(-1) - delta + a/2*growth^2;
q = 1 + a*growth;
[name='Budget']
(1 + tax)*c + k(-1)*(delta + growth + a/2*growth^2) = y - price*v - phi*(rate - 1)*bill - b/rate + b(-1);
[name='Collateral', mcp='mu > 0'] b/rate - phi*rate*bill = -kappa*q*k;
za = 0.537*za(-1) + ea;
zr = 0.572*zr(-1) + er;
zp = 0.737*zp(-1) + ep;
end;
initval;
c = 265; l = 17; v = 42; y = 430; k = 750; b = -70; q = 1; d = 0.087; lambda = 3.7e-5; mu = 0.001;
end;
shocks;
var ea; stderr 0.0134*sqrt(1 - 0.537^2);
var er; stderr 0.0196*sqrt(1 - 0.572^2);
var ep; stderr 0.03345*sqrt(1 - 0.737^2);
corr ea, er = -0.669;
end;
