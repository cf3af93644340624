// Seven sectors with sticky prices and capital: 47 variables and 8 shocks.
@#define sectors = 1:7
var c R infl w y
@#for s in sectors
  k@{s} i@{s} q@{s} infl@{s} p@{s} a@{s}
@#endfor
;
varexo e_m
@#for s in sectors
  e@{s}
@#endfor
;
parameters beta habit delta alpha cost;
beta = 0.995; habit = 0.7; delta = 0.025; alpha = 0.3; cost = 5;
model(linear);
@#for s in sectors
  # theta@{s} = 0.5 + @{s} / 20;
  # slope@{s} = (1 - theta@{s}) * (1 - beta * theta@{s}) / theta@{s};
  # hours@{s} = (y - 2 * p@{s} - a@{s} - alpha * k@{s}(-1)) / (1 - alpha);
  k@{s} = (1 - delta) * k@{s}(-1) + delta * i@{s};
  (1 + beta) * i@{s} = i@{s}(-1) + beta * i@{s}(+1) + q@{s} / cost;
  q@{s} = beta * (1 - delta) * q@{s}(+1) - R + infl(+1) + (1 - beta * (1 - delta))
    * (w(+1) + (y(+1) - 2 * p@{s}(+1) - a@{s}(+1) - k@{s}) / (1 - alpha));
  infl@{s} - 0.3 * infl@{s}(-1) = beta * (infl@{s}(+1) - 0.3 * infl@{s})
    + slope@{s} * (w + hours@{s} - y + p@{s});
  p@{s} = p@{s}(-1) + infl@{s} - infl;
  a@{s} = @{0.6 + s / 20} * a@{s}(-1) + e@{s};
@#endfor
  (1 + habit) * c = habit * c(-1) + c(+1) - (1 - habit) * (R - infl(+1));
  R = 0.8 * R(-1) + 0.2 * (1.7 * infl + 0.1 * (y - y(-1))) + e_m;
  0 = p1 + p2 + p3 + p4 + p5 + p6 + p7;
  y = 0.8 * c + 0.2 * (i1 + i2 + i3 + i4 + i5 + i6 + i7) / 7;
  w = 0.5 * w(-1) + 0.5 * ((c - habit * c(-1)) / (1 - habit)
    + (hours1 + hours2 + hours3 + hours4 + hours5 + hours6 + hours7) / 7);
end;
shocks;
  var e_m; stderr 0.25;
@#for s in sectors
  var e@{s}; stderr 1;
@#endfor
end;
stoch_simul(order=1, irf=12, nograph);
