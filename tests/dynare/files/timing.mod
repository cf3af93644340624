// Long leads and lags, led and lagged shocks, and a unit root.
var x p level g;
varexo e u;
parameters a;
a = 0.3;
model(linear);
  x = a * x(+3) + 0.2 * x(-2) + 0.1 * g(+2) + e(-2) + 0.5 * u(+1);
  p = 0.5 * p(+1) + x + u - 0.4 * u(-1);
  level = level(-1) + p;
  g = 0.5 * g(-1) + 0.2 * g(-3) + e;
end;
shocks; var e; stderr 1; var u; stderr 0.5; end;
stoch_simul(order=1, irf=12, nograph);
