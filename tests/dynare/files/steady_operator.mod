// STEADY_STATE() with no closed form, and a shock whose mean is not zero.
var y c k g;
varexo e a;
parameters share;
share = 0.2;
model;
  1 / c = 0.96 / c(+1) * (0.9 + 0.3 * y(+1) / k);
  y = a * k(-1)^0.3;
  c + k + g = y + 0.9 * k(-1);
  g = 0.2 * share * STEADY_STATE(y) + 0.8 * g(-1) + e;
end;
initval; a = 1.5; k = 5; y = 2.4; c = 1.4; g = 0.5; end;
steady(tolf=1e-13);
shocks; var e; stderr 0.01; var a; stderr 0.02; end;
stoch_simul(order=1, irf=12, nograph);
