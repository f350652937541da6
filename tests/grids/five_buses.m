function mpc = five_buses
% Buses numbered out of order, a phase shifter, two parallel lines, an isolated bus, and units converted at the end.
mpc.version = '2';
mpc.baseMVA = 50/5;
mpc.bus = [ % loads in kW
	70	3	0	0	0	0	1	1	0	110	1	1	1;
	4	1	2000	500	0	0.4	1	1	0	20	1	1.05	0.95;
	12	2	1e3	300	0.1	0	1	1	0	40/2	1	1.05	0.95;
	9	1	3000	-200	0	0	1	1	0	20	1	2	0;
	5	4	700	0	0	0	1	1	0	20	1	1.1	0.9;
];
mpc.gen = [
	70	0	0	Inf	-Inf	1.02	10	1	50	0;
	12	1.5	0	30	-30	1.01	10	1	5	0;
	9	0.5	0.2	1	-1	1	10	1	5	0;
	4	9	0	1	-1	1	10	0	9	0;
];
mpc.branch = [ % impedances in ohms at 20 kV
	70	4	0.1	2	0.002	25	0	0	0.98	150	1	-360	360;
	4	12	1	1.2	0.01	6	0	0	0	0	1	-360	360;
	4	12	1.5	1.2	0.01	0	0	0	0	0	1	-360	360;
	12	9	2	1	0	4	0	0	0	0	1	-360	360;
	4	9	2	1	0	4	0	0	0	0	0	-360	360;
	9	5	2	1	0	4	0	0	0	0	1	-360	360;
];
mpc.bus_name = {'Main; 100% firm'; 'O''Hare }'; 'C'; 'D'; 'E'};

define_constants;
ohms = mpc.bus(2, BASE_KV)^2 / mpc.baseMVA;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
