% A solver in Octave, for solver=external: Frank-Wolfe on the base polytope, with a line search.
%   sfm-bench run solver=external solver.command="octave --quiet --no-history conditional_gradient.m"
1;  % this file is a script, though it starts with functions

% The next line's numbers. The input is closed when the run has reached its budget.
function numbers = receive()
  try
    % input() returns at the end of the line, whereas fgetl waits for one more character.
    numbers = sscanf(input("", "s"), "%f");
  catch
    exit(0);
  end
end

function send(request, numbers)
  printf("%s%s\n", request, sprintf(" %.17g", numbers));
  fflush(stdout);  % a request that stays in a buffer is never answered
end

% The vertex of the base polytope whose inner product with y is least.
function vertex = greedy(y)
  send("subgradient", -y);
  vertex = receive();
end

n_and_seed = receive();  % a randomised method would seed its generator with the second
start = receive();
send("value", []);
empty = receive();
y = greedy(-start);
while true
  direction = greedy(y) - y;
  descent = -y' * direction;
  send("bound", empty + sum(min(y, 0)));  % true of every y in the base polytope
  send("step", y < 0);
  if descent <= 1e-12 * (y' * y)
    break;  % y is the point of least norm, and its negative entries are a minimiser
  end
  y += min(1, descent / (direction' * direction)) * direction;
end
