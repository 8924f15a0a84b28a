// The page's inputs, starting from the paper's scenario. A field with choices starts at the first.

export const SCHEMES = {
  pa_harq: "PA-HARQ",
  pa_harq_adaptive: "PA-HARQ, adaptive",
  open_loop: "Open loop",
  basic_arq: "Basic ARQ",
  basic_arq_strict: "Basic ARQ, strict",
  diversity: "Diversity",
};

export const FORMS = {
  scenario: {
    snr_db: { label: "SNR (dB)", value: "20" },
    speed_kmh: { label: "Speed (km/h)", value: "110" },
    carrier_ghz: { label: "Carrier (GHz)", value: "2.68" },
    feedback_delay_ms: { label: "Feedback delay (ms)", value: "5" },
    separation_wavelengths: { label: "Separation (wavelengths)", value: "1.5" },
    nmse_floor_db: { label: "NMSE floor (dB)", hint: "none" },
    min_rate: { label: "Minimum rate", value: "2", hint: "no delay limit" },
    initial_rate: { label: "Initial rate", hint: "the best" },
    rate_unit: { label: "Rate unit", choices: { npcu: "nats (npcu)", bpcu: "bits (bpcu)" } },
    scattering: {
      label: "Scattering",
      choices: { jakes: "Jakes", gaussian: "Gaussian", rectangular: "Rectangular" },
    },
    sigma_model: { label: "σ model", choices: { paper: "Paper", conditional: "Conditional" } },
    sigma: { label: "σ, in place of the speed", hint: "from the speed" },
  },
  curve: {
    over: { label: "Curve over", choices: { snr_db: "SNR (dB)", speed_kmh: "Speed (km/h)" } },
  },
  simulation: {
    scheme: { label: "Scheme", choices: SCHEMES },
    trials: { label: "Packets", value: "1e8" },
    seed: { label: "Seed", hint: "random" },
  },
};
