"""From the sender's power to the SNR: path loss over distance, and shadowing among masts."""
