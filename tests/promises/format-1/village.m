function mpc = village
% A made-up feeder of three buses.
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	20	1	1.1	0.9;
	2	1	1.2	0.3	0	0	1	1	0	20	1	1.05	0.95;
	3	1	0.8	0.2	0	0	1	1	0	20	1	1.05	0.95;
];
mpc.gen = [
	1	0	0	99	-99	1	10	1	99	-99;
];
mpc.branch = [
	1	2	0.05	0.06	0	8	0	0	0	0	1	-360	360;
	2	3	0.08	0.07	0	6	0	0	0	0	1	-360	360;
];
