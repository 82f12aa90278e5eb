// Values depend on where a statement stands, and on whether Dynare or MATLAB reads it.

var x y w v;
varexo e u t;
parameters a b c d f g s level;

s = 0.1;
grid = [0.2 0.3 ...
        0.4];
mode = 2; label = 'it''s; 100%';
a = grid(2);
half = a/2; a = 0.9;   % One raw line: the parameter keeps its value.
if mode == 1
  b = 1;
elseif mode > 1 && ~(half > 1)
  b = half;
else
  b = 3;
end
total = 0;
for j = 1:length(grid)
  total = total + grid(j)^2;
end
c = total;
verbatim;
  options.weight = 2^-2;
  disp(grid');
end;
set_param_value('d', options.weight + get_param_by_name('a'));
f = 1;
M_.params(strmatch('f', M_.param_names, 'exact')) = 0.7;
g = 2*f + pi;

model;
  x = a*x(-1) + e;
  y = b*y(-1) + c*x^2 + u;
  w = d*exp(y(+1)) + f*t + g;
  v = level*w;
end;

steady_state_model;
  w = d + g;
  level = 2/w;
  v = 2;
end;

shocks;
  corr e, u = 0.5;
  var e; stderr s;
  var u = 0.04;
end;
s = 0.5;
steady;
shocks;
  var u = 0.09;
  var t; stderr level/10;
end;

stoch_simul(order=2, irf=0);
