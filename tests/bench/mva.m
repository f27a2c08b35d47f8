% The network of mva.perf. Prints the first class's throughput.
warning("off", "all");
pkg load queueing
service = (5 + mod(7 * (0:9) + 3 * (0:2)', 11)) / 1000;
[~, ~, ~, throughput] = qncmmva([40 40 40], service, ones(3, 10), ones(1, 10), [1 2 3]);
printf("%.12g\n", throughput(1, 1));
