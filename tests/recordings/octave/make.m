% Writes the files of this folder: octave-cli make.m. They are from Octave 7.3.
save_header_format_string("# Created by Octave");
[frame, chain, symbol, subcarrier] = ndgrid(0:2, 0:1, 0:1, 0:3);
samples = complex(1000 * frame + 100 * chain + 10 * symbol + subcarrier, -1 - subcarrier);
symbols = [1, 1i, -1, NA; 1i, 1, 0, NA];
time_s = 0:0.1:0.2;
user_id = int64([7; 7; 2^53]) + int64([0; 0; 1]);
is_search = [false, true, false];
combiner = "identity";
radio.carrier_hz = 28e9;
radio.grid.subcarrier_spacing_hz = single(120e3);
% Nothing inside these may be taken for a variable.
notes = {"first", struct("n_rx", 3)};
runs = struct("n_rx", {5, 6});
n_rx = 9;
helper = @(x) x * n_rx;
nothing = [];
thin = sparse([1, 0; 0, 1]);
names = {"notes", "samples", "symbols", "runs", "time_s", "user_id", "is_search", "nothing", ...
         "thin", "combiner", "radio"};
for format = {"text", "binary", "float-binary"}
  save(["-" format{1}], format{1}, "helper", names{:});
end
save("-zip", "-binary", "zip", names{:});
for format = {"hdf5", "v6", "v7"}
  save(["-" format{1}], format{1}, names{:});
end
rx = squeeze(samples(:, 1, 1, :));
save("-v4", "v4", "rx", "combiner");
save("-ascii", "ascii", "time_s");
