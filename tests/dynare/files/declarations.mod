/* TeX names, long names, formulas, tags and locals.
   A semicolon; and a % in a comment change nothing. */
var y ${y}$ (long_name='output; real (100% of it)')
    c $c$ (long_name='consumption', unit='goods'),
    k ${k^{p}}$ (long_name='capital') z;  // productivity
varexo e ${\varepsilon}$;
parameters alpha ${\alpha}$ beta delta rho lambda r_bar sd unused;
predetermined_variables k;

alpha = 1/3; r_bar = 4d-2;
beta = 1 / (1 + r_bar);   % follows r_bar
delta = .1;
delta = delta / 2;
lambda = 2; rho = 0.9;
sd = alpha / 30;

model;
  # mu = c^(-lambda);
  # mu_next = c(+1)^-lambda;
  # gross = 1 + alpha * y(1) / k(1) - delta;
  [name='Euler; with (brackets)']
  mu = beta * mu_next * gross;
  [name = 'output', source='us']
  y = exp(z) * k^alpha;
  k(+1) - (1 - delta) * k
     + c - y;
  z = rho(+1) * z(-1) + e;
end;

initval;
  k = (alpha / (r_bar + delta))^(1 / (1 - alpha)) * 1.1;
  y = k^alpha;
  c = y - delta * k;
end;
steady(tolf=1e-13);
shocks; var e = sd^2; end;
stoch_simul(order=1, irf=12, nograph) y c k z;
