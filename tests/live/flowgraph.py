"""Run by the system's Python: GNU Radio's own blocks make the signal and the channel.

It takes one JSON argument, prints the address that it has bound, and ends with its input.
"""

import json
import sys

import numpy as np
import pmt
from gnuradio import analog, blocks, digital, fft, gr, zeromq

given = json.loads(sys.argv[1])
size, n_chains, symbols = given["fft_size"], given["n_chains"], np.load(given["symbols"])
centred = np.zeros((len(symbols), size), complex)
centred[:, size // 2 - symbols.shape[1] // 2 :][:, : symbols.shape[1]] = symbols / size**0.5

graph = gr.top_block()
sent = digital.ofdm_cyclic_prefixer(size, given["prefixes"], 0, "")
source = blocks.vector_source_c(centred.ravel().tolist(), True, size)
graph.connect(source, fft.fft_vcc(size, False, [], True), sent)
leakage, echo = blocks.delay(8, given["start"]), blocks.rotator_cc(given["doppler_rad"])
graph.connect(sent, leakage, blocks.delay(8, given["delay"]), echo)

chains = blocks.streams_to_vector(8, n_chains)
for chain in range(n_chains):
    total = blocks.add_cc()
    graph.connect(leakage, blocks.multiply_const_cc(10 * np.exp(2j * chain**2)), (total, 0))
    response = np.exp(1j * np.pi * chain * np.sin(given["angle_rad"]))
    graph.connect(echo, blocks.multiply_const_cc(response), (total, 1))
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1.0, 1 + chain), (total, 2))
    graph.connect(total, (chains, chain))
    if not chain:  # the tags of a USRP, and others of every kind to be passed over
        values = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(given["seconds"]), pmt.from_double(0.25)),
            "rx_rate": pmt.from_double(given["rate_hz"]),
            "table": pmt.to_pmt({"a": [1, -(2**40), 2j, None], "b": (True, False, "word")}),
            "floats": pmt.init_c32vector(3, [1, 2, 3j]),
            "bytes": pmt.init_u8vector(5, [1, 2, 3, 4, 5]),
        }
        tags = [
            gr.python_to_tag((0, pmt.intern(k), v, pmt.intern("usrp"))) for k, v in values.items()
        ]
        graph.connect(blocks.vector_source_c([0] * 2**21, False, 1, tags), (total, 3))

make = {"pub": zeromq.pub_sink, "push": zeromq.push_sink}[given["socket"]]
sink = make(8, n_chains, "tcp://127.0.0.1:*", 100, given["tags"], 100)
graph.connect(chains, blocks.throttle(8 * n_chains, 5e5), sink)
print(sink.last_endpoint(), flush=True)
graph.start()
sys.stdin.read()
graph.stop()
graph.wait()
