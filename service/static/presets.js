// Scenarios to start from. The real links' powers, gains and distances are plausible, not measured.

export const PAPER = {
  snr_db: 20,
  speed_kmh: 110,
  min_rate: 2,
  carrier_ghz: 2.68,
  feedback_delay_ms: 5,
  separation_wavelengths: 1.5,
};

// Field trials leave a prediction error of about −10 dB, which `conditional` counts as they do.
const REAL_LINK = {
  scheme: "pa_harq_optimal",
  feedback_bits: 2,
  objective: "throughput",
  max_outage: 0.01,
  rate_unit: "bpcu",
  nmse_floor_db: -10,
  sigma_model: "conditional",
  feedback_delay_ms: 5,
  noise_figure_db: 7,
  implementation_loss_db: 3, // a receiver that just meets 3GPP's limits
  payload_bits: 12000,
  max_latency_ms: 10,
};

export const PRESETS = {
  paper: { label: "The paper", values: { ...PAPER, target_rate: 3 } },
  railway: {
    label: "Railway, 1.9 GHz",
    values: {
      ...REAL_LINK,
      carrier_ghz: 1.9,
      bandwidth_mhz: 10,
      subcarrier_spacing_khz: 15,
      modem: "nr_256qam",
      fading: "tdl_d",
      delay_spread_ns: 40,
      k_factor_db: 7,
      rx_antennas: 2,
      tx_power_dbm: 43,
      tx_gain_dbi: 17,
      rx_gain_dbi: 3,
      other_losses_db: 24,
      propagation: "rma_los",
      distance_m: 5000,
      mast_height_m: 35,
      vehicle_height_m: 4,
      speed_kmh: 300,
      separation_wavelengths: 1.5,
      payload_bits: 8000,
      max_outage: 0.001,
      target_rate_mbps: 20,
    },
  },
  train: {
    label: "Train, 3.5 GHz",
    values: {
      ...REAL_LINK,
      carrier_ghz: 3.5,
      bandwidth_mhz: 40,
      subcarrier_spacing_khz: 30,
      modem: "nr_256qam",
      fading: "tdl_c",
      delay_spread_ns: 100,
      rx_antennas: 2,
      tx_power_dbm: 46,
      tx_gain_dbi: 17,
      rx_gain_dbi: 3,
      other_losses_db: 12,
      propagation: "rma_nlos",
      distance_m: 1500,
      mast_height_m: 35,
      vehicle_height_m: 4,
      speed_kmh: 160,
      separation_m: 0.23,
      target_rate_mbps: 50,
    },
  },
  bus: {
    label: "City bus",
    values: {
      ...REAL_LINK,
      carrier_ghz: 2.6,
      bandwidth_mhz: 20,
      subcarrier_spacing_khz: 30,
      modem: "nr_64qam",
      fading: "tdl_a",
      delay_spread_ns: 100,
      rx_antennas: 1,
      tx_power_dbm: 43,
      tx_gain_dbi: 15,
      other_losses_db: 10,
      propagation: "uma_nlos",
      distance_m: 600,
      mast_height_m: 25,
      vehicle_height_m: 3,
      speed_kmh: 45,
      separation_m: 0.07,
      target_rate_mbps: 20,
    },
  },
};

// What a scenario lacks for a range, where it gives only an SNR.
export const TRANSMITTER = {
  tx_power_dbm: 43,
  noise_figure_db: 7,
  bandwidth_mhz: 20,
  propagation: "rma_los",
  distance_m: 2000,
};
