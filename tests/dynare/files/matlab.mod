close all;
note = 'it''s 100% text; not a comment';
var x y; varexo e; parameters rho b;
years = 5;
rho = 1 - 1 / years; b = 0.5;
for i = 1:2
  squares(i) = i^2;
  if i > 1, disp(squares'); end
end
model;
  x = rho * x(-1) + e;
  y = y(-1) * exp(b * x);
end;
initval; y = 2; end;
shocks; var e; stderr 0.1; end;
options_.noprint = 1;
stoch_simul(order=1, irf=12, nograph);
first = oo_;
set_param_value('rho', 0.1);
b = 3;
shocks; var e; stderr 5; end;
stoch_simul(order=1, irf=12, nograph);
oo_ = first;
