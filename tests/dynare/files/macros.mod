@#define N = 3
@#define places = ["north", "south"]
@#define weights = [0.25, 0.5]
@#ifndef sticky
  @#define sticky = 1  // a default
@#endif
@#ifndef N
  @#define N = 100
@#endif
var total
@#for p in places
  @#for i in 1:N
    x_@{p}_@{i}
  @#endfor
@#endfor
;
varexo e;
model(linear);
@#for j in 1:length(places)
  @#for i in 1:N
    x_@{places[j]}_@{i} = @{weights[j]} * x_@{places[j]}_@{i}(-@{i})
    @#if i == 1 && (sticky || j > 5)
      + e
    @#elseif !(i in [3, 4])
      + @{i / 4 + 2^-1} * x_@{places[j]}_@{i - 1}(+1)
    @#else
      - x_@{places[j]}_@{i - 1}
    @#endif
    ;
  @#endfor
@#endfor
@#ifdef missing
  total = 0;
@#else
  total =
  @#for p in places
    @#if p != "south"
      + 2 * x_@{p}_@{N}
    @#else
      + x_@{p}_@{N}
    @#endif
  @#endfor
  ;
@#endif
end;
shocks; var e = 1; end;
stoch_simul(order=1, irf=12, nograph);
